# Eight robots and six jobs. Several robots stand just across a wall or a rack from a goal,
# so straight-line distances would send the wrong ones.
map: depot.yaml
safety_distance: 0.3
robots:
  ada: [9.2, 7.6]
  bolt: [6.8, 5.4]
  cog: [24.0, 7.0]
  dash: [23.4, 13.2]
  echo: [26.6, 13.2]
  flux: [12.5, 10.3]
  gizmo: [17.6, 3.2]
  hex: [1.6, 18.6]
goals:  # x, y and the final heading
  repair: [6.6, 7.8, 3.14]
  charger: [1.2, 1.2, 3.14]
  packing: [24.2, 4.8, -1.57]
  rack_a: [26.5, 10.3, 1.57]
  rack_b: [14.6, 13.1, 1.57]
  rack_c: [24.6, 15.95, -1.57]
