"""Commands that go from data to a decision."""
