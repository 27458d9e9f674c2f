// Every event adds one to the count of its own interval. At a border, that count becomes the previous
// interval's, whole, and stands still until the next.
module bench (input clk);
    `include "subject.vh"
    (* hierconn *) wire [63:0] \subject.count , \subject.previous ;
    wire [63:0] count = \subject.count , previous = \subject.previous ;

    wire arrived, ended, filled;
    history #(2, LATENCY) to_count (clk, {events, border}, {arrived, ended});
    history #(1, LATENCY + 3) from_start (clk, 1'b1, filled);
    reg [63:0] count_before, previous_before;
    always @(posedge clk) {count_before, previous_before} <= {count, previous};

    always @* begin
        // counter.sv has the clear.
        assume (!clear);
        if (filled) assert (count == (ended ? 64'd0 : count_before) + arrived);
        if (filled) assert (previous == (ended ? count_before : previous_before));
        assert (shown == (shows_previous ? previous : count));
        cover (filled && ended && arrived && previous[40]);
    end
endmodule
