"""One training run: recipes, batches, augmentation, callbacks and checkpoints."""
