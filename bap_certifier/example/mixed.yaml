# A forklift and four small carriers. The packing room's near door is too narrow for the forklift,
# which has to go round by the far one. One carrier is still busy, but stands close to a job.
map: depot.yaml
safety_distance: 0.3
robots:
  forklift: [17.8, 3.9]
  ada: [14.0, 4.8]
  bolt: [10.5, 1.2]
  cog: [12.5, 10.3]
  dash: [2.0, 18.0]
goals:
  pallet: [25.0, 4.7]
  labels: [21.0, 4.6]
  returns: [23.5, 1.2]
  rack: [16.5, 13.1]
radii: {forklift: 0.75}  # metres; the others have the safety_distance
allowed: {pallet: [forklift]}  # any robot may take the other goals
delays: {cog: 5}  # seconds until it can start
