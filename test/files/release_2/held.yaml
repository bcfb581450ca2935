format_version: 1
world:
  bounds: [[0, 0], [6, 4]]
  boxes: [{low: [0, 3], high: [1, 4]}]
robots: {near: [1, 1], far: [5.5, 1], spare: [3, 3.5]}
goals: {left: [2.5, 1], right: [2.75, 1]}
allowed: {left: [near], right: [far]}
safety_distance: 0.25
coordinate: true
