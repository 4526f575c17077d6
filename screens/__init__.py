"""The studio: the Textual application. It shows what the core computes, and holds no statistics."""
