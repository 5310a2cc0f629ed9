"""Forms, uploads and work in the background, for the pages that take a user's own figures."""
