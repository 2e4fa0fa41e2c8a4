"""What-if questions: conditions, their probabilities, and saved scenarios."""
