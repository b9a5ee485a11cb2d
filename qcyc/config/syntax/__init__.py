"""From bytes to text, trees and expressions. Nothing here knows what a key means."""
