// A box for the board, and a vented pod for the air sensor. Not yet printed.
// Millimetres from the board's front left corner, with z = 0 on its top face.

part = "assembly"; // base, cover, key or pod, each lying ready to print; or assembly

// A test holds these to the board.
board = [100, 100, 1.6];
holes = [[4, 4], [96, 4], [4, 96], [96, 96]];
keys = [["UP", 18, 10], ["DOWN", 34, 10], ["OK", 50, 10], ["BACK", 66, 10]];
// Name, wall, centre along it, width, bottom and top. Each clears the plug; SPARE only a cable.
openings = [
    ["BALANCE", "back", 26, 35, -3, 15.5],
    ["USB", "back", 62.89, 14, 8.3, 18.3],
    ["AIR", "back", 83.5, 4, -1.7, 3],
    ["GATE", "left", 58.19, 14.5, -1.7, 12.5],
    ["PULSE", "left", 36.19, 14.5, -1.7, 12.5],
    ["FOOT", "left", 23.2, 11.6, -3, 7.5],
    ["PT100", "right", 23.015, 18, -1.7, 12.5],
    ["SPARE", "right", 41, 5, -1.7, 4]
];
// The terminals, in the order in which one reads them from outside.
terminals = [["GATE", "NPN GND PNP"], ["PULSE", "NPN GND PNP"], ["PT100", "F+ R+ R- F-"]];

// Adafruit 938, from its published board file, with its pin header towards the back.
display_at = [30, 52];
display_holes = [30.48, 27.94];
display_window = [31.5, 16.8];
display_window_y = 2.1;

wall = 2.4;
margin = 0.7;  // round the board; the DE-9's flange stands 0.4 beyond it
headroom = 21; // the Pico in its sockets is about 15 high
legroom = 4;
key_top = 4.3;
key_diameter = 9;
fit = 0.3;
pod = [42, 26, 14];

$fn = 40;
gap = 0.01;
floor_z = -board.z - legroom;

module rounded(size, radius) offset(radius) offset(-radius) square([size.x, size.y], center = true);

module around_board(by) translate([board.x, board.y] / 2) offset(by) rounded(board, 3);

module between(low, high) translate([0, 0, low]) linear_extrude(high - low) children();

module ring(outer, bore) difference() {
    circle(d = outer);
    circle(d = bore);
}

module at_holes() for (hole = holes) translate(hole) children();

module at_keys() for (key = keys) translate([key[1], key[2]]) children();

module caption(words, size = 3)
    text(words, size, "Liberation Sans:style=Bold", halign = "center", valign = "center");

// Cuts a flat shape, drawn as seen from outside, to this depth at an opening.
module in_wall(opening, depth) {
    out = margin + wall;
    side = opening[1];
    translate(side == "back" ? [opening[2], board.y + out] : [side == "left" ? -out : board.x + out, opening[2]])
        rotate([90, 0, side == "back" ? 180 : side == "left" ? -90 : 90])
            between(-depth, gap) children();
}

module cut_openings() for (opening = openings) in_wall(opening, wall + gap)
    translate([-opening[3] / 2, opening[4]]) square([opening[3], opening[5] - opening[4]]);

module base() difference() {
    union() {
        between(floor_z - wall, floor_z) around_board(margin + wall);
        between(floor_z - gap, -board.z) {
            difference() {
                around_board(margin + wall);
                around_board(margin);
            }
            at_holes() circle(d = 7);
        }
    }
    between(floor_z - wall - gap, 0) at_holes() circle(d = 3.3);
    cut_openings();
}

// The connectors' openings run down to the rim, so the cover drops over the board.
module cover() {
    difference() {
        between(-board.z, headroom + wall) around_board(margin + wall);
        between(-board.z - gap, headroom) around_board(margin);
        cut_openings();
        for (opening = openings) in_wall(opening, 0.5) {
            translate([0, opening[5] < 10 ? opening[5] + 2.8 : 20.6]) caption(opening[0], 2.6);
            for (row = terminals) if (row[0] == opening[0]) translate([0, 15.2]) caption(row[1], 2);
        }
        between(headroom - gap, headroom + wall + gap) {
            translate(display_at + [0, display_window_y]) rounded(display_window, 1);
            at_keys() circle(d = key_diameter + 2 * fit);
        }
        between(headroom + wall - 0.5, headroom + wall + gap) {
            for (key = keys) translate([key[1], key[2] + 9]) caption(key[0]);
            translate([board.x / 2, 84]) caption("GRAVIBOX", 6);
        }
    }
    between(0, headroom + gap) at_holes() ring(6.6, 2.6);
    between(key_top + 2.5, headroom + gap) at_keys() ring(key_diameter + 3.5, key_diameter + 2 * fit);
    between(headroom - 2, headroom + gap) for (x = [-1, 1], y = [-1, 1])
        translate(display_at + [x * display_holes.x, y * display_holes.y] / 2) ring(4.2, 1.7);
}

// Rests on a switch. Its flange keeps it in the cover.
module key() {
    cylinder(2, d = key_diameter + 3);
    cylinder(headroom + wall + 2 - key_top, d = key_diameter);
}

// Open below, and slotted all round so that air passes through. Tie the sensor to the slots.
module pod() difference() {
    between(-wall, pod.z) offset(wall) rounded(pod, 2.6);
    between(0, pod.z + gap) rounded(pod, 2.6);
    for (x = [-15:5:15]) translate([x, 0]) {
        between(-wall - gap, gap) rounded([2, 18], 0.9);
        translate([0, 0, 7]) cube([2, 2 * pod.y, 9], center = true);
    }
    translate([pod.x / 2, 0, pod.z]) cube([3 * wall, 5, 10], center = true);
}

module face_down(height) translate([0, 0, height]) rotate([180, 0, 0]) children();

if (part == "base") translate([0, 0, wall - floor_z]) base();
else if (part == "cover") face_down(headroom + wall) cover();
else if (part == "key") key();
else if (part == "pod") translate([0, 0, wall]) pod();
else if (part == "assembly") {
    color("SteelBlue") base();
    color("Gainsboro") cover();
    color("Orange") at_keys() translate([0, 0, key_top]) key();
    color("Gainsboro") translate([125, 125, floor_z - wall]) face_down(headroom + wall) cover();
    color("Orange") translate([150, -15, floor_z - wall]) face_down(pod.z) pod();
}
