// The ECP5 cells that Yosys has no usable model of, as we read them, in the modes that Yosys uses.
// Numbered ports and INITVALs are gathered into vectors by cells.py. A parameter that is not
// declared here stops the compilation.

// Yosys's LUTs are trees of multiplexers, which compile to branches that no processor predicts.
module LUT4(input A, B, C, D, output Z);
  parameter [15:0] INIT = 0;
  assign Z = INIT[{D, C, B, A}];
endmodule

module LUT2(input A, B, output Z);
  parameter [3:0] INIT = 0;
  assign Z = INIT[{B, A}];
endmodule

// Yosys's pads have three states, which Verilator cannot run. A pin that is let go reads low.
module IB(input I, output O);
  assign O = I;
endmodule

module OBZ(input I, T, output O);
  assign O = I & !T;
endmodule

module DCCA(input CLKI, CE, output CLKO);
  assign CLKO = CLKI;
endmodule

// Ideal: an output is the harness's clock of the rate that the dividers give, or dead if it has none.
module EHXPLLL(input CLKI, CLKFB, RST, STDBY, output CLKOP, CLKOS, LOCK);
  parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 8, CLKOS_DIV = 8;
  parameter CLKOP_CPHASE = 0, CLKOS_CPHASE = 0, FEEDBK_PATH = "CLKOP";
  parameter CLKOP_ENABLE = "ENABLED", CLKOS_ENABLE = "DISABLED", PLLRST_ENA = "DISABLED";
  localparam MAKES_CARRIER = `REFERENCE_MHZ * CLKFB_DIV == `CARRIER_MHZ * CLKI_DIV;
  localparam MAKES_REFERENCE = CLKOS_ENABLE == "ENABLED"
      && `BOARD_MHZ * CLKFB_DIV * CLKOP_DIV == `REFERENCE_MHZ * CLKI_DIV * CLKOS_DIV;
  assign CLKOP = MAKES_CARRIER ? harness.carrier : 1'b0;
  assign CLKOS = MAKES_REFERENCE ? harness.reference_clock : 1'b0;

  reg [7:0] cycles = 0;
  always @(posedge CLKI) cycles <= RST && PLLRST_ENA == "ENABLED" ? 0 : cycles + !LOCK;
  assign LOCK = cycles[7];
endmodule

module ODDRX1F(input SCLK, RST, D0, D1, output Q);
  reg [1:0] first = 0, second = 0, third = 0;
  always @(posedge SCLK) {third, second, first} <= RST ? 0 : {second, first, D1, D0};
  assign Q = third[!SCLK];
endmodule

module MULT18X18D(input [17:0] A, B, C, input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output [35:0] P);
  assign P = {{18{SIGNEDA & A[17]}}, A} * {{18{SIGNEDB & B[17]}}, B};
endmodule

// 2,048 bytes of nine bits. Ports of 1, 2 and 4 bits never see the ninth. Those of 18 and 36 take
// byte enables on their low address lines, and one of 36 uses the data pins of both sides.
// A reset is always synchronous here; Yosys says ASYNC of one that it ties low.
module DP16KD(
    input CLKA, CEA, OCEA, WEA, RSTA, input [2:0] CSA, input [13:0] ADA, input [17:0] DIA,
    input CLKB, CEB, OCEB, WEB, RSTB, input [2:0] CSB, input [13:0] ADB, input [17:0] DIB,
    output [17:0] DOA, DOB);
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL";
  parameter REGMODE_A = "NOREG", REGMODE_B = "NOREG", CLKAMUX = "CLKA", CLKBMUX = "CLKB";
  parameter CSDECODE_A = "0b000", CSDECODE_B = "0b000";
  parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "AUTO";
  parameter [20479:0] INITVAL = 0;

  reg [8:0] bytes[2048];
  reg [20479:0] initval;
  initial begin
    if (REGMODE_A != "NOREG" || REGMODE_B != "NOREG" || CLKAMUX == "INV" || CLKBMUX == "INV"
        || CSDECODE_A != "0b000" || CSDECODE_B != "0b000")
      $fatal(1, "a DP16KD is in a mode that has no model");
    initval = INITVAL;
    for (int n = 0; n < 2048; n++) bytes[n] = initval[20 * (n / 2) + 9 * (n % 2) +: 9];
  end

  function [35:0] read(input int width, input [13:0] address);
    read = 0;
    if (width < 9) read = bytes[address[13:3]] >> (address[2:0] & -width) & (1 << width) - 1;
    for (int n = 0; n < width / 9; n++) read[9 * n +: 9] = bytes[address[13:3] & -(width / 9) | n];
  endfunction

  task write(input int width, input [13:0] address, input [35:0] data);
    for (int n = 0; n < width % 9; n++) bytes[address[13:3]][address[2:0] & -width | n] <= data[n];
    for (int n = 0; n < width / 9; n++)
      if (width == 9 || address[n]) bytes[address[13:3] & -(width / 9) | n] <= data[9 * n +: 9];
  endtask

  reg [35:0] a = 0, b = 0;
  always @(posedge CLKA) if (CEA && CSA == 0) begin
    if (RSTA) a <= 0;
    else if (!WEA || WRITEMODE_A == "READBEFOREWRITE") a <= read(DATA_WIDTH_A, ADA);
    else if (WRITEMODE_A == "WRITETHROUGH") a <= DIA;
    if (WEA) write(DATA_WIDTH_A, ADA, {DIB, DIA});
  end
  always @(posedge CLKB) if (CEB && CSB == 0) begin
    if (RSTB) b <= 0;
    else if (!WEB || WRITEMODE_B == "READBEFOREWRITE") b <= read(DATA_WIDTH_B, ADB);
    else if (WRITEMODE_B == "WRITETHROUGH") b <= DIB;
    if (WEB) write(DATA_WIDTH_B, ADB, DIB);
  end
  assign {DOB, DOA} = DATA_WIDTH_B == 36 ? b : {b[17:0], a[17:0]};
endmodule
