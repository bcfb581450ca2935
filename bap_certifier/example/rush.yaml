# The start of a shift: twelve robots leave the workshops through three doors for jobs all over the depot.
# Driven all at once, their shortest paths collide.
map: depot.yaml
safety_distance: 0.4
coordinate: true
robots:
  ada: [6.6, 15.0]
  bolt: [6.6, 16.6]
  cog: [5.6, 19.0]
  dash: [6.4, 8.0]
  echo: [4.6, 12.0]
  flux: [6.8, 9.8]
  gizmo: [4.8, 1.4]
  hex: [6.8, 4.4]
  iris: [6.8, 2.8]
  jolt: [10.0, 4.0]
  kit: [9.8, 16.0]
  lux: [9.8, 9.0]
goals:
  rack_a: [24.0, 10.3]
  rack_b: [17.5, 13.1]
  rack_c: [23.0, 16.0]
  rack_d: [24.0, 13.1]
  rack_e: [17.0, 10.3]
  rack_f: [25.0, 19.0]
  rack_g: [17.0, 16.0]
  packing: [23.5, 4.8]
  labels: [25.5, 1.2]
  returns: [21.0, 4.8]
  dock: [26.0, 7.2]
  scales: [22.0, 7.2]
