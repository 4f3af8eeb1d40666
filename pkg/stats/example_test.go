package stats_test

import (
	"fmt"
	"log"
	"time"

	"github.com/synctcp/synctcp/pkg/stats"
)

func ExampleMonitor_Flows() {
	monitor, err := stats.Open()
	if err != nil {
		log.Fatal(err)
	}
	defer monitor.Close()

	flows, err := monitor.Flows()
	if err != nil {
		log.Print(err)
	}
	for _, flow := range flows {
		fmt.Println(flow.Src, flow.Dst, flow.State, flow.QueueDelay)
	}
}

func ExampleMonitor_Watch() {
	monitor, err := stats.Open()
	if err != nil {
		log.Fatal(err)
	}
	defer monitor.Close()
	watcher, err := monitor.Watch()
	if err != nil {
		log.Print(err)
		return
	}
	defer watcher.Close()

	for range 10 {
		time.Sleep(100 * time.Millisecond)
		events, err := watcher.Read()
		if err != nil {
			log.Print(err)
			return
		}
		for _, event := range events {
			fmt.Println(event.Time, event.Dst, event.Kinds, event.Cwnd)
		}
	}
	fmt.Println("lost", watcher.Lost())
}
