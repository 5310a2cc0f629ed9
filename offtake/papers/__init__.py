"""Five published studies, computed afresh. Each module is a worked example of the API."""
