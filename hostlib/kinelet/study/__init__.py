"""Many inputs to folders of results: side by side, each failing alone, none done twice."""
