"""What `writer.py` is made of: a chart is translated to what SCXML can say, then written."""
