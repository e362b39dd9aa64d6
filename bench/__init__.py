"""The benchmark, `make bench`, and the check against PySAM. Every customer and load here is made up."""
