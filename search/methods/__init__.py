"""The five published methods: MODa, PTMTreeSearch, MODi, OpenSea and MassShiftFinder."""
