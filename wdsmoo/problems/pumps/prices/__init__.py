"""What a kWh costs or emits, from the user's files and keys to a value for each minute."""
