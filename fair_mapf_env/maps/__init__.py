"""Built-in maps, random agents, and the files of the MovingAI benchmark."""
