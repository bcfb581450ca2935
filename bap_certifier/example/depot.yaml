# A made-up depot of 30 x 20 m: three workshops, a packing room and a hall of racks.
image: depot.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
