"""Maps, parameter files and tables, as people save them."""
