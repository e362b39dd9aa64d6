"""Records of the OpenEI Utility Rate Database (URDB): `reading` finds one in a file, `converting` turns it into terms,
and `importing` stores those as a draft version."""
