"""A voyage of several missions, with imperfect maintenance at sea."""
