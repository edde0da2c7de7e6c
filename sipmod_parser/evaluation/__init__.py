"""The values, entities and stores that compiled expressions work on."""
