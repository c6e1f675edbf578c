"""Steps that run once for a study. `compute` takes the model, and the folder if it reads other tables."""
