# Four drones and three inspection points in a hall of 8 x 6 x 3 m. In 3D the method is the roadmap.
world:
  bounds: [[0.0, 0.0, 0.0], [8.0, 6.0, 3.0]]
  boxes:
    - {low: [3.8, 0.0, 0.0], high: [4.2, 4.0, 1.6]}  # a partition, to fly over or round
    - {low: [5.8, 2.8, 0.0], high: [6.2, 3.2, 3.0]}  # a pillar
  balls:
    - {center: [2.0, 3.0, 2.4], radius: 0.5}  # a lamp
safety_distance: 0.6
robots:
  alpha: [2.6, 0.8, 0.0]
  bravo: [0.5, 5.0, 0.0]
  charlie: [7.5, 5.5, 0.0]
  delta: [0.3, 0.3, 0.0]
goals:
  shelf: [5.2, 1.0, 0.8]
  vent: [1.0, 2.0, 2.8]
  window: [7.5, 1.5, 2.0]
