"""What a survey could tell, before it is acquired."""
