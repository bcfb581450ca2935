# A keep-out mask for the depot, with cells of its own: a loading area, and an aisle that is closed.
image: keepout.png
mode: trinary
resolution: 0.25
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
