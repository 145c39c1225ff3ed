"""Files as people save them: action files, tables and notices."""
