"""The findings of each command as short text for the terminal."""
