"""What a siting problem is: clients, facilities, constraints and answers."""
