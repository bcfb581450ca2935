# Five robots and three goals, with the settings of the case study by Wood and Kamgarpour.
# Their geometry is not published. This one is ours, in a box of the area that their dispersions imply.
world:
  bounds: [[0.0, 0.0], [4.5, 3.0]]
  balls:
    - {center: [1.3, 0.8], radius: 0.30}
    - {center: [1.5, 2.2], radius: 0.25}
    - {center: [2.5, 1.45], radius: 0.35}
    - {center: [3.5, 0.6], radius: 0.20}
    - {center: [3.5, 2.35], radius: 0.25}
safety_distance: 0.3
robots:
  r1: [0.3, 0.5]
  r2: [0.6, 2.6]
  r3: [0.2, 1.5]
  r4: [4.2, 0.3]
  r5: [4.3, 2.8]
goals:
  g1: [2.2, 0.5]
  g2: [2.4, 2.5]
  g3: [3.3, 1.45]
method: roadmap
test: lexicographic
sampler: triangular
n_min: 1042
n_max: 66688
alpha: 4
zeta: 0.1
eta: 0.1
