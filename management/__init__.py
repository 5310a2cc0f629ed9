"""What people do: surveys, catch rules, where the catch falls, mitigation and banding."""
