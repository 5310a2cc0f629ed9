"""The events that a scenario can list. Each compiles itself to a step."""
