"""From a file's records to checked days of usage and register reads. Nothing here knows the database."""
