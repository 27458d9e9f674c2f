// A model of the ECP5's DDR input register, for simulation only. Q0 is D at a rising edge and Q1
// is D at the falling edge after it; both appear at the next rising edge.
/* verilator lint_off TIMESCALEMOD */
module IDDRX1F (
    input  wire SCLK,
    input  wire RST,
    input  wire D,
    output reg  Q0,
    output reg  Q1
);
/* verilator lint_on TIMESCALEMOD */
    reg rose;
    reg fell;

    initial {Q0, Q1, rose, fell} = 4'b0;

    always @(negedge SCLK) fell <= D;

    always @(posedge SCLK) begin
        rose <= D;
        Q0 <= rose && !RST;
        Q1 <= fell && !RST;
    end
endmodule
