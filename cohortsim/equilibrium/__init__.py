"""The expected answer: discrete time, infinitely many people, no draws."""
