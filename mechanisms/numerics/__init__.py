"""Linear programs and the interior-point method. Nothing here knows of games."""
