// For any row and any sequence of slots and borders, a key finds what the keys since the last border
// left in its row, and changes nothing else. A border makes that the previous interval, and starts
// from 0. Until the next border, a read of the previous interval finds just that, whatever happens.
//
// It assumes a clear of both banks first, and that the sweep comes before a row's mark has wrapped.
module bench (input clk);
    `include "subject.vh"
    (* hierconn *) wire [ERA_BITS-1:0] \subject.eras_before , \subject.eras_now , \subject.eras_after ;
    (* anyconst *) wire [$clog2(ROWS)-1:0] watched;

    flags_t given, slot;
    assign given = flags;
    wire visited, asks, swept_bank, running;
    wire [ERA_BITS-1:0] counted;
    reg started = 0;
    always @(posedge clk) started <= 1;
    history #(9 + ERA_BITS, EXTRA + LOOP) to_loop (clk,
        {started, \subject.eras_now , row == watched, asks_previous, sweep_bank, given},
        {running, counted, visited, asks, swept_bank, slot});

    // The claim: the row in this interval and in the one before, as the slot in the loop finds them.
    reg [BITS-1:0] kept_current, kept_previous;
    wire [BITS-1:0] current = slot.tick ? 0 : kept_current;
    wire [BITS-1:0] previous = slot.tick ? kept_current : kept_previous;
    reg [ERA_BITS-1:0] borders;
    wire [ERA_BITS-1:0] now = borders + slot.tick;
    wire looks = slot.query || slot.read;
    wire of_previous = !slot.key && (looks ? asks : swept_bank != now[0]);
    wire bank = now[0] ^ of_previous;

    // For the induction: each bank's last write, and how many borders its mark is behind.
    reg [1:0] known = 0;
    reg was_clearing = 0;
    always @(posedge clk) begin
        was_clearing <= slot.clear;
        borders <= slot.clear ? 0 : now;
        kept_current <= slot.clear ? 0 : visited && slot.key ? new_row : current;
        kept_previous <= slot.clear ? 0 : previous;
        if (slot.clear && !was_clearing) known <= 0;
        else if (slot.clear && visited) known[bank] <= 1;
    end
    for (genvar b = 0; b < 2; b++) begin
        reg [BITS-1:0] value;
        reg [ERA_BITS-1:0] age;
        wire [ERA_BITS-1:0] era = borders - age;
        wire writes = visited && !looks && bank == b;
        always @(posedge clk) begin
            age <= writes ? of_previous : age + slot.tick;
            if (writes) value <= new_row;
        end
        wire in_ram;
        wire [BITS-1:0] value_in_ram;
        history #(1 + BITS, STORED - LOOP) to_ram (clk, {known[b], value}, {in_ram, value_in_ram});
        always @* if (known[b]) begin
            assume (!(slot.tick && &age));
            assert (era[0] == b && marks[(2 * watched + b) * (ERA_BITS - 1) +: ERA_BITS - 1] == era >> 1);
            assert ((borders[0] == b ? kept_current : kept_previous) == (age < 2 ? value : 0));
        end
        always @* if (in_ram) assert (memory[(2 * watched + b) * BITS +: BITS] == value_in_ram);
    end

    always @* begin
        assume ($onehot0(flags[3:0]) && !(given.clear && given.tick) && (started || given.clear));
        if (visited && !slot.key) assume (new_row == old_row);
        if (visited && &known && !slot.clear) assert (old_row == (of_previous ? previous : current));

        if (started) assert (\subject.eras_before == ERA_BITS'(\subject.eras_now - 1));
        if (started) assert (\subject.eras_after == ERA_BITS'(\subject.eras_now + 1));
        if (running) assert (borders == counted);
        if (!running) assert (known == 0);
        if (was_clearing) assert (borders == 0 && kept_current == 0 && kept_previous == 0);

        cover (&known && visited && slot.key && slot.tick && previous != 0);
        cover (&known && visited && slot.read && of_previous && old_row != 0);
        cover (&known && visited && slot.read && slot.tick && kept_previous != 0 && old_row == 0);
    end
endmodule
