"""Matrices from elsewhere: files, and text pasted from another program or a paper."""
