"""Other people's models and well logs, to draw over a posterior."""
