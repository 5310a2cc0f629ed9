"""Reading a project: its XML, its functions, and what its scenarios say."""
