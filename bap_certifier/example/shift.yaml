# Four minutes of orders, each from a rack to one of two stations, with a new one every 15 s.
map: depot.yaml
safety_distance: 0.3
robots:
  ada: [9.5, 3.0]
  bolt: [9.5, 8.0]
  cog: [9.5, 14.5]
  dash: [20.0, 19.0]
places:
  rack_a: [24.0, 10.3]
  rack_b: [14.6, 13.1]
  rack_c: [24.6, 15.95]
  rack_d: [14.0, 10.3]
  packing: [21.0, 4.6]
  shipping: [13.8, 5.6]
jobs:
  order_1: {stops: [rack_a, packing], dwell: 5, release: 0}
  order_2: {stops: [rack_b, shipping], dwell: 5, release: 15}
  order_3: {stops: [rack_c, shipping], dwell: 5, release: 30}
  order_4: {stops: [rack_d, packing], dwell: 5, release: 45}
  order_5: {stops: [rack_b, shipping], dwell: 5, release: 60}
  order_6: {stops: [rack_a, packing], dwell: 5, release: 75}
  order_7: {stops: [rack_c, shipping], dwell: 5, release: 90}
  order_8: {stops: [rack_d, packing], dwell: 5, release: 105}
  order_9: {stops: [rack_c, shipping], dwell: 5, release: 120}
  order_10: {stops: [rack_b, shipping], dwell: 5, release: 135}
  order_11: {stops: [rack_a, packing], dwell: 5, release: 150}
  order_12: {stops: [rack_d, shipping], dwell: 5, release: 165}
  order_13: {stops: [rack_b, packing], dwell: 5, release: 180}
  order_14: {stops: [rack_c, shipping], dwell: 5, release: 195}
  order_15: {stops: [rack_d, packing], dwell: 5, release: 210}
  order_16: {stops: [rack_a, shipping], dwell: 5, release: 225}
