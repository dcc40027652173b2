"""What was ordered, received and counted, and what plans may therefore count on."""
