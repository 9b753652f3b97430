"""`Network` as users meet it: a layout that can be changed, saved, drawn and built ready-made."""
