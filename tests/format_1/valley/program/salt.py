import csv
from pathlib import Path

cut = float(Path("cut.txt").read_text())
rows = csv.DictReader(Path("flows.csv").read_text().splitlines())
Path("out.csv").write_text("time,salt\n" + "".join(f"{row['time']},{100 * cut - float(row['q'])}\n" for row in rows))
