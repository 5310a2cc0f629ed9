"""From numbers to what people read: figures, the report and the terminal's tables."""
