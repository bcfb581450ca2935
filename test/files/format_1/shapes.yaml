world:
  bounds: [[0, 0], [4, 3]]
  balls: [{center: [2, 1.5], radius: 0.4}]
  boxes: [{low: [0, 2.5], high: [1, 3]}]
  polygons:
    - [[3, 0], [4, 0], [4, 0.5]]
    - shell: [[3, 2.5], [4, 2.5], [4, 3], [3, 3]]
      holes: [[[3.25, 2.625], [3.75, 2.625], [3.5, 2.875]]]
robots: [[0.5, 1.5], [0, 0]]
goals: [[3.5, 1.5]]
safety_distance: 0.3
method: roadmap
test: lexicographic
sampler: grid
n_min: 256
n_max: 2048
alpha: 8
zeta: 0.2
eta: 0.3
seed: 5
