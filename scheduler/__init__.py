"""The shop model and the search. Pure: no files, no database, no simulation, no printing."""
