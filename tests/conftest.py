import os

os.environ["ISOSEISMAL_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "Agg"
