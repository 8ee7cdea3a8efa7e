"""What a method is, and how it asks for replications."""
